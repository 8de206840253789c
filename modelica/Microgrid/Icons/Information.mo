within Microgrid.Icons;
partial class Information "A page of documentation"
  annotation(Icon(graphics = {
      Ellipse(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Text(extent = {{-70, -70}, {70, 70}}, textString = "i", textColor = {255, 255, 255})}));
end Information;
