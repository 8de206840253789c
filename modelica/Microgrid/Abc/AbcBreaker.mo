within Microgrid.Abc;
model AbcBreaker "A switch whose poles open each at a zero of its current"
  extends Interfaces.TwoPort;
  extends Interfaces.Poles;
  extends Icons.Series;
  parameter Units.Resistance R(min = 0) = 1e-4*(voltage/Constants.designVoltage)^2 "Resistance of a closed pole"
    annotation(Dialog(group = "Impedance"));
  parameter Units.Inductance L(min = 1e-12) = 1e-6*(voltage/Constants.designVoltage)^2 "Stray inductance, per phase"
    annotation(Dialog(group = "Impedance"));
equation
  commanded = fill(closed >= 0.5, 3);
  L*rate + R*i = v;
  i = through;
  annotation(
    defaultComponentName = "breaker1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {-40, 0}, {40, 22}}, color = {0, 90, 160}),
      Line(points = {{40, 0}, {70, 0}}, color = {0, 90, 160}),
      Text(extent = {{-35, -60}, {35, -25}}, textString = "abc", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
L di[k]/dt + R i[k] = v[k] while a pole conducts, and else i[k] = 0
</pre>
<p>In a case, <code>connect</code> closes all poles at once, and <code>disconnect</code> opens each at the next zero of
its current. The neutral is not switched.</p>
</html>"));
end AbcBreaker;
