within Microgrid.Icons;
partial package Package "A package"
  annotation(Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {110, 110, 110}, fillColor = {240, 244, 248}, fillPattern = FillPattern.Solid, radius = 25)}));
end Package;
