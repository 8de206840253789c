within Microgrid.Controls;
model CurrentLoop "PI control of the bridge current, with decoupling"
  extends Interfaces.Rated;
  extends Icons.Block;
  import Microgrid.Functions.j;
  parameter Real Kpc(unit = "V/A", min = 0) = 10.5*impedanceScale "Proportional gain of the current loop"
    annotation(Dialog(group = "Gains"));
  parameter Real Kic(unit = "V/(A.s)", min = 1e-12) = 16000*impedanceScale*frequencyScale "Integral gain of the current loop"
    annotation(Dialog(group = "Gains"));
  parameter Units.Inductance Lf(min = 0) = 1.35e-3*impedanceScale/frequencyScale "Filter inductance, for decoupling"
    annotation(Dialog(group = "Decoupling"));
  Interfaces.RealInput ilRef[2](each unit = "A") "Reference of the bridge current"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput il[2](each unit = "A") "Bridge current"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.RealOutput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Real gammad(unit = "A.s", start = voltage/Kic, fixed = not system.steadyStart, nominal = voltage/Kic) "Integral of the current error, d";
  Real gammaq(unit = "A.s", start = 0, fixed = not system.steadyStart, nominal = voltage/Kic) "Integral of the current error, q";
equation
  der({gammad, gammaq}) = ilRef - il;
  vi = system.omegaNominal*Lf*j(il) + Kpc*(ilRef - il) + Kic*{gammad, gammaq};
initial equation
  if system.steadyStart then
    der({gammad, gammaq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Text(extent = {{-60, -30}, {60, 30}}, textString = "PI i"),
      Text(extent = {{-25, -95}, {25, -70}}, textString = "il", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<pre>
d(gamma)/dt = ilRef - il
vi = j omegaNominal Lf il + Kpc (ilRef - il) + Kic gamma
</pre>
<p>The capacitor voltage is not fed forward, so the integrator carries it. After
<a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green (2007)</a>.</p>
</html>"));
end CurrentLoop;
