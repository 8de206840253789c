within Microgrid.Controls;
model VoltageLoop "PI control of the capacitor voltage, with decoupling and current feed-forward"
  extends Interfaces.Rated;
  extends Interfaces.TwoFidelities;
  extends Icons.Block;
  import Microgrid.Functions.j;
  parameter Real Kpv(unit = "A/V", min = 0) = 0.05/impedanceScale "Proportional gain of the voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Real Kiv(unit = "A/(V.s)", min = 1e-12) = 390*frequencyScale/impedanceScale "Integral gain of the voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit F(min = 0, max = 2) = 0.75 "Feed-forward of the output current"
    annotation(Dialog(group = "Gains"));
  parameter Real Kaw(unit = "V/A", min = 1e-12) = 0.25*voltage^2/rating "Anti-wind-up gain of the voltage loop"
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
  input Units.Current ilReached[2] = ilRef "As much of ilRef as the limits allow";
  input Units.AngularVelocity wd = system.omegaNominal "Speed, for decoupling";
  Real phid(unit = "V.s", start = 0, fixed = not (rms or system.steadyStart), nominal = current/Kiv) "Integral of the voltage error, d";
  Real phiq(unit = "V.s", start = 0, fixed = not (rms or system.steadyStart), nominal = current/Kiv) "Integral of the voltage error, q";
equation
  if rms then
    vo = voRef + Kaw*(ilReached - ilRef);
  else
    der({phid, phiq}) = voRef - vo + Kaw*(ilReached - ilRef);
  end if;
  ilRef = F*io + wd*Cf*j(vo) + Kpv*(voRef - vo) + Kiv*{phid, phiq};
initial equation
  if system.steadyStart and not rms then
    der({phid, phiq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Text(extent = {{-60, -30}, {60, 30}}, textString = "PI v"),
      Text(extent = {{35, -95}, {85, -70}}, textString = "vo", textColor = {110, 110, 110}),
      Text(extent = {{-85, -95}, {-35, -70}}, textString = "io", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<pre>
d(phi)/dt = voRef - vo + Kaw (ilReached - ilRef)
ilRef = F io + j wd Cf vo + Kpv (voRef - vo) + Kiv phi
</pre>
<p>At rms, d(phi)/dt is zero. The term in Kaw is zero until a limit acts. It then stops the integrator where the
voltage error lies along the current, so a limited inverter looks like its reference behind a resistor.</p>
<p>Unless it is bound, <code>wd</code> is the nominal speed. Less the anti-wind-up, the law is that of <a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku,
Prodanovic and Green (2007)</a>.</p>
</html>"));
end VoltageLoop;
