within Microgrid.Controls;
model DcVoltageLoop "PI control of a rectifier's dc voltage, by the d current that it draws"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Real Kpv(unit = "A/V", min = 0) = 0.5/impedanceScale "Proportional gain of the dc voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Real Kiv(unit = "A/(V.s)", min = 1e-12) = 150*frequencyScale/impedanceScale "Integral gain of the dc voltage loop"
    annotation(Dialog(group = "Gains"));
  parameter Units.Voltage vdc_ref(min = 1e-3) = 700*voltageScale "Reference of the dc voltage"
    annotation(Dialog(group = "Set points"));
  parameter Units.Current ilq_ref = -0.0381051177665153*current "Reference of the q current into the bridge"
    annotation(Dialog(group = "Set points"));
  Interfaces.RealInput vdc(unit = "V") "Dc voltage"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.RealOutput ilRef[2](each unit = "A") "Reference of the current into the bridge"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Real phidc(unit = "V.s", start = 0, fixed = not system.steadyStart, nominal = current/Kiv) "Integral of the dc voltage's error";
equation
  der(phidc) = vdc_ref - vdc;
  ilRef = {Kpv*(vdc_ref - vdc) + Kiv*phidc, ilq_ref};
initial equation
  if system.steadyStart then
    der(phidc) = 0;
  end if;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -30}, {60, 30}}, textString = "PI vdc")}),
    Documentation(info = "<html>
<pre>
d(phidc)/dt = vdc_ref - vdc
ilRef = Kpv (vdc_ref - vdc) + Kiv phidc + j ilq_ref
</pre>
<p>After <a href=\"modelica://Microgrid.UsersGuide.References\">Bottrell (2014)</a>. The default of
<code>ilq_ref</code> is -1 A at 10 kVA and 381 V. It is inferred from the steady states in that thesis, and about
cancels the current of the filter capacitor.</p>
</html>"));
end DcVoltageLoop;
