within Microgrid;
package Functions "Complex arithmetic on {d, q} pairs"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Text(extent = {{-70, -70}, {70, 70}}, textString = "f", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<p>A pair <code>{d, q}</code> stands for the complex number d + j q.</p>
</html>"));
end Functions;
