within Microgrid.Controls;
model CascadedLoops "A voltage loop around a current loop"
  extends Interfaces.InnerLoops(final emtOnly = false, final formingOnly = false);
  parameter Units.PerUnit Fv(min = 0, max = 2) = 0 "Feed-forward of the capacitor voltage"
    annotation(Dialog(group = "Options"));
  parameter Units.PerUnit Kad(min = 0) = 0 "Gain of the active damping"
    annotation(Dialog(group = "Options"));
  parameter Units.AngularVelocity wad(min = 1e-6) = 50*frequencyScale "Corner of the active damping's high-pass filter"
    annotation(Dialog(group = "Options"));
  parameter Boolean liveDecoupling = false "Decouple with the inverter's speed, instead of the nominal one"
    annotation(Evaluate = true, Dialog(group = "Options"));
  parameter Boolean damped = Kad > 0 and fidelity == Fidelity.emt "Whether va is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  VoltageLoop voltageLoop(final rating = rating, final voltage = voltage, final fidelity = fidelity, final Cf = Cf,
    ilReached = ilReached, wd = wd) if not following
    annotation(Dialog(group = "Loops"), Placement(transformation(extent = {{-68, -20}, {-28, 20}})));
  CurrentLoop currentLoop(final rating = rating, final voltage = voltage, final fidelity = fidelity, final Lf = Lf,
    ilReached = ilReached, wd = wd, gammad(start = (1 - Fv)*voltage/currentLoop.Kic))
    annotation(Dialog(group = "Loops"), Placement(transformation(extent = {{40, -20}, {80, 20}})));
  Units.Voltage vad(start = voltage, fixed = damped and not system.steadyStart, nominal = voltage) "Capacitor voltage, low-pass filtered, d";
  Units.Voltage vaq(start = 0, fixed = damped and not system.steadyStart, nominal = voltage) "Capacitor voltage, low-pass filtered, q";
protected
  Units.AngularVelocity wd = if liveDecoupling then w else system.omegaNominal "Speed, for decoupling";
equation
  if damped then
    der({vad, vaq}) = wad*(vo - {vad, vaq});
  else
    {vad, vaq} = vo;
  end if;
  vi = currentLoop.vi + Fv*vo - Kad*(vo - {vad, vaq});
  if following then
    ilRef = ilSet;
  end if;
  connect(voRef, voltageLoop.voRef)
    annotation(Line(points = {{-110, 0}, {-70, 0}}, color = {0, 0, 127}));
  connect(vo, voltageLoop.vo)
    annotation(Line(points = {{0, -110}, {0, -60}, {-36, -60}, {-36, -22}}, color = {0, 0, 127}));
  connect(io, voltageLoop.io)
    annotation(Line(points = {{-60, -110}, {-60, -22}}, color = {0, 0, 127}));
  connect(voltageLoop.ilRef, ilRef)
    annotation(Line(points = {{-26, 0}, {-20, 0}, {-20, 110}}, color = {0, 0, 127}));
  connect(ilLimited, currentLoop.ilRef)
    annotation(Line(points = {{70, 110}, {70, 60}, {20, 60}, {20, 0}, {38, 0}}, color = {0, 0, 127}));
  connect(il, currentLoop.il)
    annotation(Line(points = {{60, -110}, {60, -22}}, color = {0, 0, 127}));
initial equation
  if damped and system.steadyStart then
    der({vad, vaq}) = zeros(2);
  end if;
  annotation(
    Diagram(graphics = {Line(points = {{82, 0}, {100, 0}}, color = {0, 0, 127}, pattern = LinePattern.Dash)}),
    Icon(graphics = {Text(extent = {{-70, -25}, {70, 25}}, textString = "PI-PI")}),
    Documentation(info = "<html>
<p>The <a href=\"modelica://Microgrid.Controls.VoltageLoop\">voltage loop</a> asks for a bridge current. The
inverter's limiter passes that on to the <a href=\"modelica://Microgrid.Controls.CurrentLoop\">current loop</a>,
which sets the bridge voltage. Under a grid-following control there is no voltage loop.</p>
<p>A feed-forward and an active damping can add to the bridge voltage. Both are off by default, and with Kad = 0 or at
rms, va is no state.</p>
<pre>
d(va)/dt = wad (vo - va)
vi = currentLoop.vi + Fv vo - Kad (vo - va)
</pre>
</html>"));
end CascadedLoops;
