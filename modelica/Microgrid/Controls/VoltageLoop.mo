within Microgrid.Controls;
model VoltageLoop "PI control of the capacitor voltage, with decoupling and current feed-forward"
  extends Interfaces.Rated;
  extends Icons.Block;
  import Microgrid.Functions.j;
  parameter Real Kpv(unit = "A/V", min = 0) = 0.05/impedanceScale "Proportional gain of the voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Real Kiv(unit = "A/(V.s)", min = 1e-12) = 390*frequencyScale/impedanceScale "Integral gain of the voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit F(min = 0, max = 2) = 0.75 "Feed-forward of the output current"
    annotation(Dialog(group = "Gains"));
  parameter Units.Capacitance Cf(min = 0) = 50e-6/(impedanceScale*frequencyScale) "Filter capacitance, for decoupling"
    annotation(Dialog(group = "Decoupling"));
  Interfaces.RealInput voRef[2](each unit = "V") "Reference of the capacitor voltage"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput vo[2](each unit = "V") "Capacitor voltage"
    annotation(Placement(transformation(origin = {60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.RealInput io[2](each unit = "A") "Output current"
    annotation(Placement(transformation(origin = {-60, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.RealOutput ilRef[2](each unit = "A") "Reference of the bridge current"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Real phid(unit = "V.s", start = 0, fixed = not system.steadyStart, nominal = current/Kiv) "Integral of the voltage error, d";
  Real phiq(unit = "V.s", start = 0, fixed = not system.steadyStart, nominal = current/Kiv) "Integral of the voltage error, q";
equation
  der({phid, phiq}) = voRef - vo;
  ilRef = F*io + system.omegaNominal*Cf*j(vo) + Kpv*(voRef - vo) + Kiv*{phid, phiq};
initial equation
  if system.steadyStart then
    der({phid, phiq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Text(extent = {{-60, -30}, {60, 30}}, textString = "PI v"),
      Text(extent = {{35, -95}, {85, -70}}, textString = "vo", textColor = {110, 110, 110}),
      Text(extent = {{-85, -95}, {-35, -70}}, textString = "io", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<pre>
d(phi)/dt = voRef - vo
ilRef = F io + j omegaNominal Cf vo + Kpv (voRef - vo) + Kiv phi
</pre>
<p>The decoupling term uses the nominal speed. After <a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku,
Prodanovic and Green (2007)</a>.</p>
</html>"));
end VoltageLoop;
