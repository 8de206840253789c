within Microgrid;
package Components "What a network is made of"
  extends Icons.Package;
  annotation(
    Icon(graphics = {
      Line(points = {{-80, 0}, {80, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-50, -22}, {50, 22}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>Devices with electrical ports. <a href=\"modelica://Microgrid.UsersGuide.BuildingASystem\">Building a system</a>
says how to join them.</p>
</html>"));
end Components;
