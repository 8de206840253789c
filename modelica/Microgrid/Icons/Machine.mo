within Microgrid.Icons;
partial model Machine "A rotating machine below its bus: a letter fits in its circle"
  extends Shunt;
  annotation(Icon(graphics = {
      Ellipse(extent = {{-75, -90}, {75, 60}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}));
end Machine;
