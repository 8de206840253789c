within Microgrid.Icons;
partial model Block "A part with signal connectors: its symbol goes within 60 of the centre across, and 45 up and down"
  annotation(Icon(graphics = {
      Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 127}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
      Text(extent = {{-95, 58}, {95, 90}}, textString = "%name", textColor = {0, 0, 255})}));
end Block;
