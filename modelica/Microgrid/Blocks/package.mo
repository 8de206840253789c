within Microgrid;
package Blocks "Transfer functions in per unit, of which governors and exciters are made"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Rectangle(extent = {{-45, -35}, {45, 35}}, lineColor = {0, 0, 127})}),
    Documentation(info = "<html>
<p>Bind each one's input <code>u</code> where you declare it, and read its output <code>y</code>.</p>
</html>"));
end Blocks;
