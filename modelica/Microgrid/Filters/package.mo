within Microgrid;
package Filters "The passive circuit between an inverter's bridge and its bus"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Line(points = {{-70, 40}, {0, 40}, {65, -55}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<p>These circuits have signal connectors, and work in the inverter's own frame.</p>
</html>"));
end Filters;
