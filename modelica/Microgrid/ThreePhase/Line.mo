within Microgrid.ThreePhase;
model Line "Series resistances and inductances, coupled, of one, two or three phases"
  extends Interfaces.Conductors;
  extends Icons.Series;
equation
  port_from.i = present .* i;
  port_to.i = -present .* i;
  annotation(
    defaultComponentName = "line1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {70, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-65, -16}, {-8, 16}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{8, -16}, {65, 16}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<pre>
Lmatrix di/dt + Rmatrix i = v_from - v_to
</pre>
<p>Give sequence data or the matrices. Without zero-sequence data the phases are not coupled, and the return has no impedance.</p>
</html>"));
end Line;
