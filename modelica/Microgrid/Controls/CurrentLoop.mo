within Microgrid.Controls;
model CurrentLoop "PI control of the bridge current, with decoupling"
  extends Interfaces.Rated;
  extends Interfaces.TwoFidelities;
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
  input Units.Current ilReached[2] = ilRef "As much of ilRef as the bridge has the voltage for";
  input Units.AngularVelocity wd = system.omegaNominal "Speed, for decoupling";
  Real gammad(unit = "A.s", start = voltage/Kic, fixed = not (rms or system.steadyStart), nominal = voltage/Kic) "Integral of the current error, d";
  Real gammaq(unit = "A.s", start = 0, fixed = not (rms or system.steadyStart), nominal = voltage/Kic) "Integral of the current error, q";
equation
  if rms then
    il = ilReached;
  else
    der({gammad, gammaq}) = ilReached - il;
  end if;
  vi = wd*Lf*j(il) + Kpc*(ilRef - il) + Kic*{gammad, gammaq};
initial equation
  if system.steadyStart and not rms then
    der({gammad, gammaq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Text(extent = {{-60, -30}, {60, 30}}, textString = "PI i"),
      Text(extent = {{-25, -95}, {25, -70}}, textString = "il", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<pre>
d(gamma)/dt = ilReached - il
vi = j wd Lf il + Kpc (ilRef - il) + Kic gamma
</pre>
<p>At rms, d(gamma)/dt is zero. Unless they are bound, <code>ilReached</code> is <code>ilRef</code>, and
<code>wd</code> is the nominal speed.</p>
<p>The capacitor voltage is not fed forward, so the integrator carries it. After
<a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green (2007)</a>.</p>
</html>"));
end CurrentLoop;
