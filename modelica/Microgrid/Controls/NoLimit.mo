within Microgrid.Controls;
model NoLimit "Leaves the current reference as it is"
  extends Interfaces.Limiter;
equation
  ilLimited = ilRef;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{0, -45}, {0, 45}}, color = {110, 110, 110}),
      Line(points = {{-45, -45}, {45, 45}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<p>ilLimited = ilRef</p>
</html>"));
end NoLimit;
