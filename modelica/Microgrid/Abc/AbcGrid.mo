within Microgrid.Abc;
model AbcGrid "A balanced voltage source behind a resistance and an inductance, with its star point at the neutral"
  extends Interfaces.Source(final stiff = true, i(each start = 0, each fixed = true));
  extends Icons.Shunt;
  parameter Units.Voltage V(min = 0) = voltage "Voltage at no load, line-to-line rms"
    annotation(Dialog(group = "Source"));
  parameter Units.Frequency f(min = 1e-3) = system.frequency "Frequency"
    annotation(Dialog(group = "Source"));
  parameter Units.Resistance R(min = 0) = 0.05*(voltage/Constants.designVoltage)^2 "Resistance, per phase"
    annotation(__Microgrid_typical = true, Dialog(group = "Impedance"));
  parameter Units.Inductance L(min = 1e-12) = 0.15*(voltage/Constants.designVoltage)^2/system.omegaNominal "Inductance, per phase"
    annotation(__Microgrid_typical = true, Dialog(group = "Impedance"));
equation
  w = 2*Constants.pi*f;
  L*der(i) + R*i = v - sqrt(2/3)*V*cos(theta);
  annotation(
    defaultComponentName = "grid",
    Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-50, -45}, {50, 15}}, textString = "abc", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
w = 2 pi f
L di[k]/dt + R i[k] = v[k] - sqrt(2/3) V cos(theta[k])
</pre>
</html>"));
end AbcGrid;
