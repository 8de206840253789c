within Microgrid;
package Examples "Whole systems, which OpenModelica simulates by itself"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Polygon(points = {{-35, 55}, {60, 0}, {-35, -55}, {-35, 55}}, lineColor = {40, 130, 70}, fillColor = {40, 130, 70}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>Each example holds its own simulation settings, and starts in its steady state.</p>
</html>"));
end Examples;
