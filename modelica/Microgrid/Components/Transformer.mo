within Microgrid.Components;
model Transformer "Two windings with a tap and a phase shift: the T model, without saturation"
  extends Interfaces.Branch;
  extends Interfaces.TwoFidelities;
  extends Icons.Series;
  import Microgrid.Functions.{divide, j, rotate};
  parameter Units.Voltage voltage_to(min = 1e-3) = system.voltage "Rated voltage of the to side; in a case, that of its to bus"
    annotation(__Microgrid_voltage = "port_to", Dialog(group = "Rating"));
  parameter Units.ApparentPower rating(min = 1e-3) = 400e3 "Rated power, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.PerUnit vk(min = 1e-9, max = 1) = 0.04 "Short-circuit voltage"
    annotation(Dialog(group = "Short circuit"));
  parameter Units.PerUnit vkr(min = 0, max = 1) = vk/4 "Resistive part of the short-circuit voltage"
    annotation(Dialog(group = "Short circuit"));
  parameter Units.Power Pfe(min = 0) = 0 "No-load loss"
    annotation(Dialog(group = "No load"));
  parameter Units.PerUnit i0(min = 0, max = 1) = 0 "No-load current, that of the loss included"
    annotation(Dialog(group = "No load"));
  parameter Units.PerUnit tap(min = -0.5, max = 0.5) = 0 "Share by which the tap adds to the turns of the from side"
    annotation(Dialog(group = "Ratio"));
  parameter Units.Angle shift(min = -6.2832, max = 6.2832) = 0 "Angle by which the to side lags"
    annotation(__Microgrid_shift = true, Dialog(group = "Ratio"));
  parameter Boolean lossy = Pfe > 0 and not rms "Whether a resistor holds the core's voltage" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean magnetizing = i0*rating > (1 + 1e-9)*Pfe and not rms "Whether the core's inductor is dynamic" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current i1D(start = 0, nominal = rating/voltage_to, fixed = not (rms or system.steadyStart)) "Current into the from winding, referred to the to side, d";
  Units.Current i1Q(start = 0, nominal = rating/voltage_to, fixed = not (rms or system.steadyStart)) "Current into the from winding, referred to the to side, q";
  Units.Current i2D(start = 0, nominal = rating/voltage_to, fixed = (lossy or magnetizing) and not system.steadyStart) "Current into the to winding, d";
  Units.Current i2Q(start = 0, nominal = rating/voltage_to, fixed = (lossy or magnetizing) and not system.steadyStart) "Current into the to winding, q";
  Units.Current imD(start = 0, nominal = rating/voltage_to, fixed = lossy and magnetizing and not system.steadyStart) "Magnetizing current, d";
  Units.Current imQ(start = 0, nominal = rating/voltage_to, fixed = lossy and magnetizing and not system.steadyStart) "Magnetizing current, q";
protected
  final parameter Units.PerUnit ratio = (1 + tap)*voltage/voltage_to;
  final parameter Units.Resistance R = vkr*voltage_to^2/rating/2 "Of each winding";
  final parameter Units.Resistance X = sqrt(max(vk^2 - vkr^2, 1e-30))*voltage_to^2/rating/2 "Of each winding";
  final parameter Units.Inductance L = X/system.omegaNominal;
  final parameter Real G(unit = "S") = Pfe/voltage_to^2;
  final parameter Real B(unit = "S") = sqrt(max(i0^2 - (Pfe/rating)^2, 0))*rating/voltage_to^2;
  Units.Voltage v1[2] = rotate(port_from.v, -shift)/ratio;
  Units.Voltage e[2] "Across the core";
  Units.Current i1[2] = {i1D, i1Q};
  Units.Current i2[2] = {i2D, i2Q};
  Units.Current im[2] = {imD, imQ};
equation
  assert(vkr < vk, "vkr must be less than vk");
  port_from.i = rotate(i1, shift)/ratio;
  port_to.i = i2;
  if rms then
    e = divide(v1 + port_to.v, 2 + R*G + X*B, X*G - R*B);
    i1 = divide(v1 - e, R, X);
    i2 = divide(port_to.v - e, R, X);
    im = -B*j(e);
  else
    L*(der({i1D, i1Q}) + system.omega*j(i1)) + R*i1 = v1 - e;
    if lossy or magnetizing then
      L*(der({i2D, i2Q}) + system.omega*j(i2)) + R*i2 = port_to.v - e;
    else
      i2 = -i1;
    end if;
    if lossy and magnetizing then
      der({imD, imQ}) + system.omega*j(im) = system.omegaNominal*B*e;
      e = (i1 + i2 - im)/G;
    elseif lossy then
      im = zeros(2);
      e = (i1 + i2)/G;
    else // three inductors in star divide the voltage
      im = i1 + i2;
      e = (v1 + port_to.v - R*im)/(2 + (if magnetizing then X*B else 0));
    end if;
  end if;
initial equation
  if system.steadyStart and not rms then
    der({i1D, i1Q}) = zeros(2);
    if lossy or magnetizing then
      der({i2D, i2Q}) = zeros(2);
    end if;
    if lossy and magnetizing then
      der({imD, imQ}) = zeros(2);
    end if;
  end if;
  annotation(
    defaultComponentName = "trafo1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {-62, 0}}, color = {0, 90, 160}),
      Line(points = {{62, 0}, {70, 0}}, color = {0, 90, 160}),
      Ellipse(extent = {{-62, -40}, {18, 40}}, lineColor = {0, 90, 160}),
      Ellipse(extent = {{-18, -40}, {62, 40}}, lineColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>An ideal transformer at the from port, and then a T of two equal windings and the core, all referred to the to
side:</p>
<pre>
n  = (1 + tap) voltage/voltage_to exp(j shift)
v1 = v_from/n        i_from = i1/conj(n)        i_to = i2

L (d(i1)/dt + j system.omega i1) + R i1 = v1 - e
L (d(i2)/dt + j system.omega i2) + R i2 = v_to - e
d(im)/dt + j system.omega im = omegaNominal B e
i1 + i2 = im + G e
</pre>
<p>On the base of <code>rating</code> and <code>voltage_to</code>, 2 R is <code>vkr</code>, 2 |R + j omegaNominal L| is
<code>vk</code>, G draws <code>Pfe</code>, and |G + j B| is <code>i0</code>. Where <code>i0</code> is less than the
loss needs, B is zero. It has two states, and two more for each of G and B that is not zero. With the fidelity rms
it has none.</p>
</html>"));
end Transformer;
