within Microgrid.Protection;
model VoltageRelay "Trips on under- or overvoltage at its bus"
  extends Interfaces.Relay;
  parameter Units.Voltage below(min = 0) = 0 "It picks up below this voltage, line-to-line rms; 0 for never"
    annotation(Dialog(group = "Settings"));
  parameter Units.Voltage above(min = 0) = 0 "It picks up above this voltage, line-to-line rms; 0 for never"
    annotation(Dialog(group = "Settings"));
  Units.Voltage V = Functions.length(v, voltage) "Measured voltage, line-to-line rms";
protected
  Units.Time left = if below <= 0 then -1 elseif timer.timing then noEvent(max(timer.since + delay - time, 0)) else delay
    "How much later it would trip if its bus went dead now" annotation(__Microgrid_deadTrip = true);
equation
  assert(below > 0 or above > 0, "it has no setting. Give it below or above");
  assert(above <= 0 or below < above, "below must be less than above");
  assert((if below > 0 then below else above) > 0.03*voltage, "its setting is under 3 % of the voltage. A bare number is in volts; a share needs its unit, pu");
  excess = noEvent(max(if below > 0 then (below - V)/voltage else -1, if above > 0 then (V - above)/voltage else -1));
  annotation(
    defaultComponentName = "relay1",
    Icon(graphics = {Text(extent = {{-45, -30}, {45, 30}}, textString = "V", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
picked up:  |v| &lt; below  or  |v| &gt; above
trip:       once it has been picked up for delay
</pre>
<p>The length of v is the rms value at each instant, so it needs no filter and has no state. A bus that goes dead
counts as below. It is the same at both fidelities.</p>
</html>"));
end VoltageRelay;
