within Microgrid.Icons;
partial model Example "A system that can be simulated"
  annotation(Icon(graphics = {
      Ellipse(extent = {{-100, -100}, {100, 100}}, lineColor = {40, 130, 70}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Polygon(points = {{-35, 55}, {60, 0}, {-35, -55}, {-35, 55}}, lineColor = {40, 130, 70}, fillColor = {40, 130, 70}, fillPattern = FillPattern.Solid)}));
end Example;
