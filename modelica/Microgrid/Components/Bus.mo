within Microgrid.Components;
model Bus "A node of a system drawn in Modelica: a large resistor to ground gives it a voltage"
  extends Interfaces.OnePort;
  parameter Units.Resistance rN(min = 1e-6) = 1e6*(voltage/Constants.designVoltage)^2 "Node resistor, per phase"
    annotation(Dialog(group = "Node resistor"));
equation
  v = rN*i;
  annotation(
    defaultComponentName = "b1",
    Icon(graphics = {
      Rectangle(extent = {{-100, 95}, {100, 105}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 100}, {0, 30}}, color = {110, 110, 110}),
      Rectangle(extent = {{-7, 45}, {7, 80}}, lineColor = {110, 110, 110}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-14, 30}, {14, 30}}, color = {110, 110, 110}),
      Text(extent = {{-45, 115}, {45, 145}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<pre>
v = rN i
</pre>
<p>Where only inductors meet, their currents are not independent, and no equation gives the voltage directly. The
resistor settles both. It draws |v|<sup>2</sup>/rN: 0.15 W by default, and 145 W at 1000 Ohm and 381 V. A larger one
draws less, and makes the system stiffer.</p>
</html>"));
end Bus;
