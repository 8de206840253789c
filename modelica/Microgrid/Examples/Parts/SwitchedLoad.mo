within Microgrid.Examples.Parts;
model SwitchedLoad "A resistor in star that is switched on during the run"
  extends Interfaces.OnePort;
  extends Icons.Shunt;
  parameter Units.Resistance R(min = 1e-6) = 38.21 "Resistance, per phase";
  parameter Units.Time closes = 0.1 "When the switch closes";
equation
  i = if time < closes then zeros(2) else v/R;
  annotation(
    Icon(graphics = {
      Line(points = {{0, 60}, {30, 20}}, color = {0, 90, 160}),
      Line(points = {{0, 15}, {0, -10}}, color = {0, 90, 160}),
      Polygon(points = {{-45, -10}, {45, -10}, {0, -90}, {-45, -10}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<p>No current flows until the time <code>closes</code>. After that, <code>v = R i</code>.</p>
</html>"));
end SwitchedLoad;
