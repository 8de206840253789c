within Microgrid.Controls;
model IdealDc "A dc source that gives any power, at a voltage that never limits the bridge"
  extends Interfaces.DcSide;
equation
  vi = viRef;
  annotation(
    Icon(graphics = {
      Line(points = {{-45, 15}, {45, 15}}, color = {0, 90, 160}),
      Line(points = {{-45, -15}, {45, -15}}, color = {0, 90, 160}, pattern = LinePattern.Dash)}),
    Documentation(info = "<html>
<p>vi = viRef</p>
</html>"));
end IdealDc;
