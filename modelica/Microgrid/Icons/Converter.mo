within Microgrid.Icons;
partial model Converter "A converter below its bus: a label of its control fits at the lower right"
  extends Shunt;
  annotation(Icon(graphics = {
      Rectangle(extent = {{-80, -100}, {80, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Line(points = {{-80, -100}, {80, 60}}, color = {0, 90, 160}),
      Line(points = {{-65, 20}, {-50, 55}, {-35, 20}, {-20, -15}, {-5, 20}}, color = {0, 90, 160}, smooth = Smooth.Bezier),
      Line(points = {{20, -25}, {65, -25}}, color = {0, 90, 160}),
      Line(points = {{20, -38}, {65, -38}}, color = {0, 90, 160})}));
end Converter;
