within Microgrid.Controls;
model FrequencyWatt "Active power that opposes a deviation of the frequency"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Units.Frequency deadband(min = 0) = 0.036*system.frequency/60 "Deviation in either direction that has no effect"
    annotation(Dialog(group = "Curve"));
  parameter Units.PerUnit droop(min = 1e-6) = 0.05 "Deviation beyond that for the whole rating, in per unit"
    annotation(Dialog(group = "Curve"));
  parameter Units.Time frequencyWattTime(min = 1e-6) = 5 "Time to 90 % of a change"
    annotation(Dialog(group = "Curve"));
  input Units.Frequency measured = system.frequency "Frequency";
  input Units.Power range[2] = {-rating, rating} "The least and the most change that is possible";
  Interfaces.RealOutput y(unit = "W") "Added to the active power"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.Power Pf(start = 0, fixed = not system.steadyStart, nominal = rating) "Change that the curve has asked for, after its lag";
protected
  Units.Frequency beyond = max(measured - system.frequency - deadband, 0) + min(measured - system.frequency + deadband, 0);
equation
  frequencyWattTime/log(10)*der(Pf) = min(max(-beyond*rating/(droop*system.frequency), range[1]), range[2]) - Pf;
  y = Pf;
initial equation
  if system.steadyStart then
    der(Pf) = 0;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{-55, 40}, {-8, 0}, {8, 0}, {55, -40}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
beyond = the part of (measured - frequency) that is outside the deadband
frequencyWattTime/ln(10) d(Pf)/dt = (-beyond rating/(droop frequency), within range) - Pf
</pre>
<p>The defaults are those of IEEE 1547-2018, as EPRI's OpenDER has them.</p>
</html>"));
end FrequencyWatt;
