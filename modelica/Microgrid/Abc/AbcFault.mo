within Microgrid.Abc;
model AbcFault "A short circuit of any phases, to the neutral or between them, that clears at current zeros"
  extends Interfaces.OnePort;
  extends Interfaces.Poles;
  extends Icons.Shunt;
  parameter Units.Resistance R(min = 0) = 1.2*(voltage/Constants.designVoltage)^2 "Resistance from each faulted phase to the fault's star point"
    annotation(__Microgrid_typical = true, Dialog(group = "Fault"));
  parameter Units.Inductance L(min = 1e-12) = 1e-6*(voltage/Constants.designVoltage)^2 "Stray inductance, per phase"
    annotation(__Microgrid_typical = true, Dialog(group = "Fault"));
  parameter Units.PerUnit phases[3](each min = 0, each max = 1) = {1, 1, 1} "1 for each phase in the fault, and 0 for the others"
    annotation(Dialog(group = "Fault"));
  parameter Units.PerUnit neutral(min = 0, max = 1) = 1 "1 if the star point is at the neutral, and 0 for a fault between phases"
    annotation(Dialog(group = "Fault"));
protected
  Units.Voltage star = (1 - neutral)*(conducts*v + L/fade*sum(i))/max(sum(conducts), 1) "The second term keeps sum(i) from drifting";
equation
  assert(phases*(ones(3) - phases) + neutral*(1 - neutral) <= 0, "phases and neutral take only 0 and 1");
  assert(sum(phases) + neutral > 1, "a fault needs two phases, or a phase and the neutral");
  commanded = {closed >= 0.5 and phases[k] > 0.5 for k in 1:3};
  L*rate + R*i = v - fill(star, 3);
  i = through;
  annotation(
    defaultComponentName = "fault",
    Icon(graphics = {
      Line(points = {{0, 60}, {-30, -5}, {30, 10}, {0, -60}}, color = {200, 40, 40}, thickness = 0.5),
      Polygon(points = {{-12, -88}, {-10, -48}, {16, -60}, {-12, -88}}, lineColor = {200, 40, 40}, fillColor = {200, 40, 40}, fillPattern = FillPattern.Solid),
      Text(extent = {{20, 20}, {90, 55}}, textString = "abc", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
L di[k]/dt + R i[k] = v[k] - star while a phase conducts, and else i[k] = 0
star = 0 with neutral = 1, and sum(i) = 0 with neutral = 0
</pre>
<p>Between two phases the resistance is therefore 2 R. In a case, give it <code>connected = false</code>, and let events
connect and disconnect it. Each phase then clears at the next zero of its current.</p>
</html>"));
end AbcFault;
