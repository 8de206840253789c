within Microgrid.Interfaces;
partial model InnerLoops "Slot: finds the bridge voltage that makes the capacitor follow its reference"
  extends Rated;
  extends Icons.Block;
  parameter Units.Inductance Lf(min = 0) = 1.35e-3*impedanceScale/frequencyScale "Filter inductance, for decoupling"
    annotation(Dialog(group = "Decoupling"));
  parameter Units.Capacitance Cf(min = 0) = 50e-6/(impedanceScale*frequencyScale) "Filter capacitance, for decoupling"
    annotation(Dialog(group = "Decoupling"));
  RealInput w(unit = "rad/s") "Speed of the inverter's frame"
    annotation(Placement(transformation(origin = {-70, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  RealInput voRef[2](each unit = "V") "Reference of the capacitor voltage"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  RealInput vo[2](each unit = "V") "Capacitor voltage"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealInput io[2](each unit = "A") "Output current"
    annotation(Placement(transformation(origin = {-60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealInput il[2](each unit = "A") "Bridge current"
    annotation(Placement(transformation(origin = {60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealInput ilLimited[2](each unit = "A") "Reference of the bridge current, back from the limiter"
    annotation(Placement(transformation(origin = {70, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  RealOutput ilRef[2](each unit = "A") "Reference of the bridge current, to the limiter"
    annotation(Placement(transformation(origin = {-20, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  annotation(
    Icon(graphics = {
      Text(extent = {{-25, -95}, {25, -70}}, textString = "vo", textColor = {110, 110, 110}),
      Text(extent = {{-85, -95}, {-35, -70}}, textString = "io", textColor = {110, 110, 110}),
      Text(extent = {{35, -95}, {85, -70}}, textString = "il", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<p>Add equations for <code>ilRef</code> and <code>vi</code>. The current reference leaves as <code>ilRef</code>,
passes through the <a href=\"modelica://Microgrid.Interfaces.Limiter\">limiter</a>, and returns as
<code>ilLimited</code>.</p>
</html>"));
end InnerLoops;
