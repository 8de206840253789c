within Microgrid.Icons;
partial model Series "A device between two buses: its symbol joins {-70, 0} to {70, 0}"
  annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-70, 0}}, color = {0, 90, 160}),
      Line(points = {{70, 0}, {100, 0}}, color = {0, 90, 160}),
      Text(extent = {{-150, 45}, {150, 80}}, textString = "%name", textColor = {0, 0, 255})}));
end Series;
