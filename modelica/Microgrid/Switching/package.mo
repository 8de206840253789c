within Microgrid;
package Switching "What switchgear leaves behind as it opens"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Line(points = {{-70, -20}, {-30, -20}, {40, 40}}, color = {0, 90, 160}), Line(points = {{35, -20}, {70, -20}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<p>When a run disconnects a device that declares a clearing time, it puts one of these models at each of the
device's buses for that time. A case does not name them.</p>
</html>"));
end Switching;
