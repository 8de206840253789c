within Microgrid.Interfaces;
partial model Filter "Slot: the circuit between the bridge and the coupling inductor"
  extends Rated;
  extends TwoFidelities;
  extends Icons.Block;
  constant Boolean emtOnly = true "False where the equations have an rms form";
  parameter Units.Inductance Lf(min = 1e-12) = 1.35e-3*impedanceScale/frequencyScale "Filter inductance, per phase"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Capacitance Cf(min = 1e-15) = 50e-6/(impedanceScale*frequencyScale) "Filter capacitance, per phase in star"
    annotation(Dialog(group = "Circuit"));
  RealInput w(unit = "rad/s") "Speed of the inverter's frame"
    annotation(Placement(transformation(origin = {0, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  RealInput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  RealInput io[2](each unit = "A") "Output current"
    annotation(Placement(transformation(origin = {60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  RealOutput il[2](each unit = "A") "Bridge current"
    annotation(Placement(transformation(origin = {-60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  RealOutput vo[2](each unit = "V") "Capacitor voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  annotation(
    Icon(graphics = {
      Text(extent = {{35, -95}, {85, -70}}, textString = "io", textColor = {110, 110, 110}),
      Text(extent = {{-85, -95}, {-35, -70}}, textString = "il", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<p>Add equations for <code>il</code> and <code>vo</code>, in the inverter's own frame, which turns at
<code>w</code>. Currents flow towards the bus. An <a href=\"modelica://Microgrid.UsersGuide.Fidelities\">rms form</a> is optional.</p>
</html>"));
end Filter;
