within Microgrid.Interfaces;
partial model InnerLoops "Slot: finds the bridge voltage that makes the capacitor follow its reference"
  extends Rated;
  extends TwoFidelities;
  extends Icons.Block;
  constant Boolean emtOnly = true "False where the equations have an rms form";
  constant Boolean formingOnly = true "False where the equations have a form that follows ilSet";
  parameter Boolean following = false "Whether to follow ilSet, instead of voRef" annotation(Evaluate = true);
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
  input Units.Current ilSet[2] = zeros(2) "The bridge current that a grid-following control asks for";
  input Units.Current ilReached[2] = ilLimited "ilLimited, less what the bridge lacks the voltage for";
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
<p>The rest is optional. <code>ilReached</code> differs from <code>ilRef</code> while any limit acts, which serves
an anti-wind-up. Loops that set <code>formingOnly = false</code> pass <code>ilSet</code> on as <code>ilRef</code>
where <code>following</code> is true. See <a href=\"modelica://Microgrid.UsersGuide.Fidelities\">Fidelities</a> for
<code>emtOnly</code>.</p>
</html>"));
end InnerLoops;
