within Microgrid.Controls;
model CurrentDroop "Speed falls with the d current, and the voltage is constant"
  extends Interfaces.OuterControl;
  parameter Real kd(unit = "rad/(s.A)", min = 0) = 0.1*frequencyScale*2200/(sqrt(1.5)*311)/current "Frequency droop, per ampere of phase peak"
    annotation(Dialog(group = "Droop"));
  parameter Units.Time tau(min = 1e-9) = 0.1/frequencyScale "Time constant of the current filter"
    annotation(Dialog(group = "Droop"));
  parameter Units.AngularVelocity wn(min = 1) = system.omegaNominal "Speed at no load"
    annotation(Dialog(group = "Set points"));
  parameter Units.Voltage vn(min = 0) = voltage/sqrt(1.5) "Voltage, phase peak"
    annotation(Dialog(group = "Set points"));
  Units.Current idm(start = 0, fixed = not system.steadyStart, nominal = current) "Output current, filtered, d, phase peak";
  Units.Current iqm(start = 0, fixed = not system.steadyStart, nominal = current) "Output current, filtered, q, phase peak";
equation
  tau*der({idm, iqm}) = io/sqrt(1.5) - {idm, iqm};
  w = wn - kd*idm;
  voRef = {sqrt(1.5)*vn, 0};
initial equation
  if system.steadyStart then
    der({idm, iqm}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 45}, {-60, -45}, {60, -45}}, color = {110, 110, 110}),
      Line(points = {{-60, 30}, {55, -20}}, color = {0, 0, 127}),
      Text(extent = {{10, 10}, {60, 50}}, textString = "id")}),
    Documentation(info = "<html>
<pre>
tau d(im)/dt = sqrt(2/3) io - im        im = idm + j iqm
w = wn - kd idm                         voRef = sqrt(3/2) vn
</pre>
<p>As in <a href=\"modelica://Microgrid.UsersGuide.References\">the paper on the compact model</a>, <code>vn</code>,
<code>idm</code> and <code>iqm</code> are phase peak values. Inverters with the same <code>wn</code> share the d current
in inverse proportion to <code>kd</code>. <code>iqm</code> is only measured.</p>
</html>"));
end CurrentDroop;
