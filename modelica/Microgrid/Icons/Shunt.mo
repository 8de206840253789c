within Microgrid.Icons;
partial model Shunt "A device below its bus: its symbol hangs from {0, 60}"
  annotation(Icon(graphics = {
      Line(points = {{0, 100}, {0, 60}}, color = {0, 90, 160}),
      Text(extent = {{-150, -140}, {150, -105}}, textString = "%name", textColor = {0, 0, 255})}));
end Shunt;
