within Microgrid.Controls;
model RectifierCurrentLoop "PI control of the current into a bridge, with decoupling"
  extends Interfaces.Rated;
  extends Interfaces.TwoFidelities;
  extends Icons.Block;
  import Microgrid.Functions.j;
  parameter Real Kpc(unit = "V/A", min = 0) = 15*impedanceScale "Proportional gain of the current loop"
    annotation(Dialog(group = "Gains"));
  parameter Real Kic(unit = "V/(A.s)", min = 1e-12) = 30000*impedanceScale*frequencyScale "Integral gain of the current loop"
    annotation(Dialog(group = "Gains"));
  parameter Units.Inductance Lf(min = 0) = 2.3e-3*impedanceScale/frequencyScale "Filter inductance, for decoupling"
    annotation(Dialog(group = "Decoupling"));
  Interfaces.RealInput ilRef[2](each unit = "A") "Reference of the current into the bridge"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput il[2](each unit = "A") "Current into the bridge"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.RealOutput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Real gammad(unit = "A.s", start = -voltage/Kic, fixed = not (rms or system.steadyStart), nominal = voltage/Kic) "Integral of the current error, d";
  Real gammaq(unit = "A.s", start = 0, fixed = not (rms or system.steadyStart), nominal = voltage/Kic) "Integral of the current error, q";
equation
  if rms then
    il = ilRef;
  else
    der({gammad, gammaq}) = ilRef - il;
  end if;
  vi = -system.omegaNominal*Lf*j(il) - Kpc*(ilRef - il) - Kic*{gammad, gammaq};
initial equation
  if system.steadyStart and not rms then
    der({gammad, gammaq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Text(extent = {{-60, -30}, {60, 30}}, textString = "-PI i"),
      Text(extent = {{-25, -95}, {25, -70}}, textString = "il", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<pre>
d(gamma)/dt = ilRef - il
vi = -j omegaNominal Lf il - Kpc (ilRef - il) - Kic gamma
</pre>
<p>A lower bridge voltage draws more current, so the signs are the reverse of
<a href=\"modelica://Microgrid.Controls.CurrentLoop\">CurrentLoop</a>'s. At rms, d(gamma)/dt is zero. After
<a href=\"modelica://Microgrid.UsersGuide.References\">Bottrell (2014)</a>.</p>
</html>"));
end RectifierCurrentLoop;
