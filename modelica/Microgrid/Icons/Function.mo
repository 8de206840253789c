within Microgrid.Icons;
partial function Function "A function"
  annotation(Icon(graphics = {
      Ellipse(extent = {{-100, -100}, {100, 100}}, lineColor = {200, 110, 20}, fillColor = {255, 240, 220}, fillPattern = FillPattern.Solid),
      Text(extent = {{-70, -70}, {70, 70}}, textString = "f", textColor = {200, 110, 20})}));
end Function;
