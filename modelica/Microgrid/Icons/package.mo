within Microgrid;
package Icons "Partial classes that hold an icon and nothing else"
  extends Icons.Package;
  annotation(
    Icon(graphics = {
      Ellipse(extent = {{-60, -20}, {20, 60}}, lineColor = {0, 90, 160}),
      Rectangle(extent = {{-20, -60}, {60, 20}}, lineColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>Extend one of these beside a base class from <a href=\"modelica://Microgrid.Interfaces\">Interfaces</a>, and draw
only the symbol.</p>
</html>"));
end Icons;
