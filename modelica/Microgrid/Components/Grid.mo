within Microgrid.Components;
model Grid "Ideal voltage source"
  extends Interfaces.GridForming(final stiff = true);
  extends Icons.Shunt;
  parameter Units.Voltage V(min = 0) = voltage "Voltage, line-to-line rms"
    annotation(Dialog(group = "Source"));
  parameter Units.Frequency f(min = 1e-3) = system.frequency "Frequency"
    annotation(Dialog(group = "Source"));
equation
  w = 2*Constants.pi*f;
  v = Functions.rotate({V, 0}, delta);
  annotation(
    Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-50, -15}, {-25, 55}, {0, -15}, {25, -85}, {50, -15}}, color = {0, 90, 160}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<pre>
w = 2 pi f
v = V exp(j delta)
</pre>
<p>Bind <code>system.omega</code> to its <code>w</code>. Add a
<a href=\"modelica://Microgrid.Components.Line\">Line</a> for the grid's impedance: directly on an ideal source,
<a href=\"modelica://Microgrid.Components.DroopInverter\">DroopInverter</a> with its defaults is unstable.</p>
</html>"));
end Grid;
