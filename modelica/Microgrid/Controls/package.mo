within Microgrid;
package Controls "Controllers that work in an inverter's own frame"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Line(points = {{-65, -55}, {-30, -55}, {-30, 10}, {65, 55}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>Parts for the <code>control</code>, <code>loops</code>, <code>limiter</code> and <code>dc</code> slots of
<a href=\"modelica://Microgrid.Components.Inverter\">Inverter</a>.</p>
</html>"));
end Controls;
