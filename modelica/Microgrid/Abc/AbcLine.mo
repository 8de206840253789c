within Microgrid.Abc;
model AbcLine "Series resistance and inductance in each phase and in the neutral"
  extends Interfaces.TwoPort(i(each start = 0, each fixed = true));
  extends Icons.Series;
  parameter Units.Resistance R(min = 0) = 0.46*(voltage/Constants.designVoltage)^2 "Resistance, per phase"
    annotation(Dialog(group = "Phases"));
  parameter Units.Inductance L(min = 1e-12) = 0.7e-3*(voltage/Constants.designVoltage)^2*Constants.designFrequency/system.frequency "Inductance, per phase"
    annotation(Dialog(group = "Phases"));
  parameter Units.Resistance Rn(min = 0) = 0 "Resistance of the neutral"
    annotation(Dialog(group = "Neutral"));
  parameter Units.Inductance Ln(min = 0) = 0 "Inductance of the neutral"
    annotation(Dialog(group = "Neutral"));
protected
  Units.Voltage drop[3] = v - R*i - fill(Rn*sum(i), 3) "Across the inductances";
equation
  L*der(i) = drop - fill(Ln/(L + 3*Ln)*sum(drop), 3);
  annotation(
    defaultComponentName = "line1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {70, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-65, -16}, {-8, 16}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{8, -16}, {65, 16}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Text(extent = {{-35, -60}, {35, -25}}, textString = "abc", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
L di[k]/dt + R i[k] + Ln d(sum(i))/dt + Rn sum(i) = v[k]
</pre>
<p>Its neutral carries the sum of its own phases' currents. That is exact in a radial network, and in a mesh whose
lines have one ratio of neutral to phase impedance.</p>
</html>"));
end AbcLine;
