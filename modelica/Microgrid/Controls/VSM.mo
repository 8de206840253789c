within Microgrid.Controls;
model VSM "Virtual synchronous machine: a swing equation, and voltage droop"
  extends Interfaces.FormingControl;
  parameter Units.Time H(min = 1e-6) = 5/frequencyScale "Inertia constant: the energy at nominal speed, over the rating"
    annotation(Dialog(group = "Machine"));
  parameter Units.PerUnit kd(min = 0) = 100 "Damping: power for each unit of speed above the PLL's, both in per unit"
    annotation(Dialog(group = "Machine"));
  parameter Real mp(unit = "rad/(s.W)", min = 1e-30) = 9.4e-5*frequencyScale/powerScale "Frequency droop"
    annotation(Dialog(group = "Droop"));
  parameter Real nq(unit = "V/var", min = 0) = 1.3e-3*voltageScale/powerScale "Voltage droop"
    annotation(Dialog(group = "Droop"));
  parameter Units.AngularVelocity wq(min = 1e-6) = 31.41*frequencyScale "Corner of the reactive power's filter"
    annotation(Dialog(group = "Droop"));
  Units.AngularVelocity dwm(start = wn - system.omegaNominal, fixed = not system.steadyStart, nominal = 1) "Speed of the virtual rotor, above nominal";
  Units.Power P = p "Active power";
  Units.ReactivePower Q(start = 0, fixed = not system.steadyStart, nominal = rating) "Reactive power, filtered";
  Units.Angle theta(start = 0, fixed = not system.steadyStart) "Angle of the PLL's frame ahead of the inverter's";
  PLL pll(final rating = rating, final voltage = voltage)
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-20, -20}, {20, 20}})));
equation
  2*H*rating/system.omegaNominal*der(dwm) = P0 - p - (w - wn)/mp - kd*rating*(w - pll.w)/system.omegaNominal;
  der(Q) = wq*(q - Q);
  der(theta) = pll.w - w;
  pll.v = Functions.rotate(vo, -theta);
  w = system.omegaNominal + dwm;
  voRef = {Vn - nq*(Q - Q0), 0};
initial equation
  if system.steadyStart then
    der(dwm) = 0;
    der(Q) = 0;
    der(theta) = 0;
  end if;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -30}, {60, 30}}, textString = "VSM")}),
    Documentation(info = "<html>
<pre>
2 H rating/omegaNominal d(dwm)/dt = P0 - p - (w - wn)/mp - kd rating (w - pll.w)/omegaNominal
dQ/dt = wq (q - Q)
w = omegaNominal + dwm
voRef = Vn - nq (Q - Q0)
</pre>
<p>The <a href=\"modelica://Microgrid.Controls.PLL\">PLL</a> follows the capacitor's voltage, so <code>kd</code> damps
swings and leaves the steady state to <code>mp</code>. That steady state is
<a href=\"modelica://Microgrid.Controls.Droop\">Droop</a>'s. With kd = 0 and H = omegaNominal/(2 rating mp wc), the
dynamics are too. The form is that of
<a href=\"modelica://Microgrid.UsersGuide.References\">PowerSimulationsDynamics.jl</a>.</p>
</html>"));
end VSM;
