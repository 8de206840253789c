within Microgrid.Interfaces;
partial model OuterControl "Slot: gives an inverter its speed and its voltage reference"
  extends Rated;
  extends Icons.Block;
  RealInput vo[2](each unit = "V") "Capacitor voltage"
    annotation(Placement(transformation(origin = {60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealInput io[2](each unit = "A") "Output current"
    annotation(Placement(transformation(origin = {-60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput w(unit = "rad/s") "Speed of the inverter's frame"
    annotation(Placement(transformation(origin = {0, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput voRef[2](each unit = "V") "Reference of the capacitor voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.Power p = vo[1]*io[1] + vo[2]*io[2] "Active power, unfiltered";
  Units.ReactivePower q = vo[2]*io[1] - vo[1]*io[2] "Reactive power, unfiltered";
  annotation(
    Icon(graphics = {
      Text(extent = {{35, -95}, {85, -70}}, textString = "vo", textColor = {110, 110, 110}),
      Text(extent = {{-85, -95}, {-35, -70}}, textString = "io", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<p>Add equations for <code>w</code> and <code>voRef</code>. All pairs are in the inverter's own frame.
<code>p</code> and <code>q</code> are the powers that leave the capacitor.</p>
</html>"));
end OuterControl;
