within Microgrid;
package Interfaces "Connectors and base classes"
  extends Icons.Package;
  annotation(
    Icon(graphics = {
      Line(points = {{-75, 0}, {75, 0}}, color = {0, 90, 160}),
      Ellipse(extent = {{-30, -30}, {30, 30}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p><a href=\"modelica://Microgrid.UsersGuide.WritingAComponent\">Writing a component</a> says which base class to
extend.</p>
</html>"));
end Interfaces;
