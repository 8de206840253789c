within Microgrid.Protection;
model FrequencyRelay "Trips on under- or overfrequency at its bus"
  extends Interfaces.Relay;
  parameter Units.Frequency below(min = 0) = 0 "It picks up below this frequency; 0 for never"
    annotation(Dialog(group = "Settings"));
  parameter Units.Frequency above(min = 0) = 0 "It picks up above this frequency; 0 for never"
    annotation(Dialog(group = "Settings"));
  parameter Units.Voltage Vmin(min = 1e-3) = 0.7*voltage "It is blocked below this voltage, line-to-line rms"
    annotation(Dialog(group = "Measurement"));
  parameter Units.Time Tm(min = 1e-5) = 0.5/system.frequency "Time constant of the measurement"
    annotation(Dialog(group = "Measurement"));
  FrequencyMeter meter(final Tm = Tm, final Vmin = Vmin, v = v)
    annotation(Placement(transformation(extent = {{-40, -10}, {-20, 10}})));
  Units.Frequency f = meter.f "Measured frequency";
equation
  assert(below > 0 or above > 0, "it has no setting. Give it below or above");
  assert(above <= 0 or below < above, "below must be less than above");
  assert((if below > 0 then below else above) > 0.1*system.frequency, "its setting is under a tenth of the frequency. Give the frequency itself, in Hz");
  excess = if not meter.valid then -1 else noEvent(max(if below > 0 then (below - f)/system.frequency else -1,
    if above > 0 then (f - above)/system.frequency else -1));
  annotation(
    defaultComponentName = "relay1",
    Icon(graphics = {Text(extent = {{-45, -30}, {45, 30}}, textString = "f", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
picked up:  f &lt; below  or  f &gt; above,  unless it is blocked
trip:       once it has been picked up for delay
</pre>
<p>f comes from the bus's own voltage, through a <a href=\"modelica://Microgrid.Protection.FrequencyMeter\">FrequencyMeter</a>,
which follows a ramp without a lag. It is blocked below <code>Vmin</code> and for 7 Tm afterwards. For load shedding in
stages, use one relay for each stage. It is the same at both fidelities.</p>
</html>"));
end FrequencyRelay;
