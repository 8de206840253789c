within Microgrid.Protection;
model RocofRelay "Trips on the rate of change of frequency at its bus"
  extends Interfaces.Relay(delay = 0.5);
  parameter Real above(unit = "Hz/s", min = 0) = 0 "It picks up above this rate in either direction, instead of falling and rising"
    annotation(__Microgrid_sizing = true, Dialog(group = "Settings"));
  parameter Real falling(unit = "Hz/s", min = 0) = above "It picks up when the frequency falls faster; 0 for never"
    annotation(Dialog(group = "Settings"));
  parameter Real rising(unit = "Hz/s", min = 0) = above "It picks up when the frequency rises faster; 0 for never"
    annotation(Dialog(group = "Settings"));
  parameter Units.Voltage Vmin(min = 1e-3) = 0.7*voltage "It is blocked below this voltage, line-to-line rms"
    annotation(Dialog(group = "Measurement"));
  parameter Units.Time Tm(min = 1e-5) = 0.5/system.frequency "Time constant of the measurement"
    annotation(Dialog(group = "Measurement"));
  FrequencyMeter meter(final Tm = Tm, final Vmin = Vmin, v = v)
    annotation(Placement(transformation(extent = {{-40, -10}, {-20, 10}})));
  Units.Frequency f = meter.f "Measured frequency";
  Real rocof(unit = "Hz/s") = meter.rocof "Its rate of change";
equation
  assert(falling > 0 or rising > 0, "it has no setting. Give it above, falling or rising");
  excess = if not meter.valid then -1 else noEvent(max(if falling > 0 then -rocof/falling else 0,
    if rising > 0 then rocof/rising else 0)) - 1;
  annotation(
    defaultComponentName = "relay1",
    Icon(graphics = {Text(extent = {{-50, -25}, {50, 25}}, textString = "df/dt", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
picked up:  rocof &lt; -falling  or  rocof &gt; rising,  unless it is blocked
trip:       once it has been picked up for delay
</pre>
<p>rocof comes from a <a href=\"modelica://Microgrid.Protection.FrequencyMeter\">FrequencyMeter</a>, and lags by 1.6 Tm. It is
blocked below <code>Vmin</code> and for 7 Tm afterwards. Any switching moves the voltage's angle, and so picks it up
for up to 10 Tm: keep <code>delay</code> longer. It is the same at both fidelities.</p>
</html>"));
end RocofRelay;
