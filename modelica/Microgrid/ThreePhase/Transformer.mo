within Microgrid.ThreePhase;
model Transformer "Two windings with a tap, a phase shift and their earthing; or one for each of some phases"
  extends Abc.Interfaces.Branch;
  extends Interfaces.Phased;
  extends Icons.Series;
  import Microgrid.ThreePhase.Interfaces.Winding;
  parameter Units.Voltage voltage_to(min = 1e-3) = system.voltage "Rated voltage of the to side; in a case, that of its to bus"
    annotation(__Microgrid_voltage = "port_to", Dialog(group = "Rating"));
  parameter Units.ApparentPower rating(min = 1e-3) = 400e3 "Rated power, of all its phases"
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
  parameter Winding winding_from = if abs(sin(3*shift)) > 0.999 then Winding.D else Winding.YN "YN, Y or D; by default D if the shift is an odd multiple of 30 degrees"
    annotation(__Microgrid_selector = true, __Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Winding winding_to = Winding.YN "YN, Y or D"
    annotation(__Microgrid_selector = true, __Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.PerUnit vk0(min = 1e-9, max = 1) = vk "Zero-sequence short-circuit voltage"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.PerUnit vkr0(min = 0) = vk0*vkr/vk "Resistive part of that"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Resistance Rn_from(min = 0) = 0 "Resistance from the from side's star point to earth"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Resistance Xn_from(min = 0) = 0 "Reactance in series with Rn_from, at nominal frequency"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Resistance Rn_to(min = 0) = 0 "Resistance from the to side's star point to earth"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Resistance Xn_to(min = 0) = 0 "Reactance in series with Rn_to, at nominal frequency"
    annotation(__Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.PerUnit earthed[2] = {if winding_from == Winding.YN then 1 else 0, if winding_to == Winding.YN then 1 else 0} "1 for each side whose star point is earthed"
    annotation(__Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Units.PerUnit carries = if winding_from == Winding.Y or winding_to == Winding.Y or earthed[1] + earthed[2] < 0.5 then 0 else 1 "1 if a zero-sequence current has a path"
    annotation(__Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean lossy = Pfe > 0 "Whether a resistor holds the core's voltage" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean magnetizing = i0*rating > (1 + 1e-9)*Pfe "Whether the core's inductor is dynamic" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current i1[3](each start = 0, each nominal = rating/voltage_to, each fixed = true) "Currents into the from winding without their zero sequence, referred to the to side";
  Units.Current i2[3](each start = 0, each nominal = rating/voltage_to, each fixed = lossy or magnetizing) "Currents into the to winding without their zero sequence";
  Units.Current im[3](each start = 0, each nominal = rating/voltage_to, each fixed = lossy and magnetizing) "Magnetizing currents";
  Units.Current iZero(start = 0, nominal = rating/voltage_to, fixed = true) "Zero-sequence current towards the to side, referred to it";
protected
  final parameter Units.PerUnit ratio = (1 + tap)*voltage/voltage_to;
  final parameter Units.Resistance base = voltage_to^2*count/(3*rating);
  final parameter Units.Resistance R = vkr*base/2 "Of each winding";
  final parameter Units.Resistance X = sqrt(max(vk^2 - vkr^2, 1e-30))*base/2 "Of each winding";
  final parameter Units.Inductance L = X/system.omegaNominal;
  final parameter Real G(unit = "S") = Pfe/(rating*base);
  final parameter Real B(unit = "S") = sqrt(max(i0^2 - (Pfe/rating)^2, 0))/base;
  final parameter Units.Resistance RZero = vkr0*base + 3*(Rn_from/ratio^2 + Rn_to);
  final parameter Units.Inductance LZero = (sqrt(max(vk0^2 - vkr0^2, 1e-30))*base + 3*(Xn_from/ratio^2 + Xn_to))/system.omegaNominal;
  final parameter Units.PerUnit whole = if count > 2.5 then 1 else 0 "With fewer phases, each is by itself, and there are no sequences";
  final parameter Units.PerUnit passes[2] = whole*carries*{(if cos(3*shift) < 0 then -1 else 1)*earthed[1]/ratio, earthed[2]} "The share of iZero in each side's phases";
  final parameter Units.PerUnit own[3, 3] = diagonal(present) - fill(whole/3, 3, 3) "Takes away the zero sequence, and missing phases";
  final parameter Units.PerUnit turned[3, 3] = (cos(shift)*own + sin(shift)/sqrt(3)*{{0, 1, -1}, {-1, 0, 1}, {1, -1, 0}})/ratio;
  Units.Voltage v1[3] = turned*port_from.v;
  Units.Voltage v2[3] = own*port_to.v;
  Units.Voltage e[3] "Across the core";
equation
  assert(vkr < vk and vkr0 < vk0, "vkr must be less than vk, and vkr0 than vk0");
  assert(whole > 0.5 or abs(shift) + 2 - earthed[1] - earthed[2] + Rn_from + Xn_from + Rn_to + Xn_to <= 0, "with fewer than three phases, each winding is solidly earthed, and there is no shift");
  assert((1 - earthed[1])*(Rn_from + Xn_from) + (1 - earthed[2])*(Rn_to + Xn_to) <= 0, "only a winding that is YN has an impedance to earth");
  port_from.i = i1*turned + fill(passes[1]*iZero, 3);
  port_to.i = own*i2 - fill(passes[2]*iZero, 3);
  der(iZero) = if whole*carries > 0.5 then ((passes[1]*sum(port_from.v) - passes[2]*sum(port_to.v))/3 - RZero*iZero)/LZero else -vanishing*iZero;
  der(i1) = own*(v1 - e - R*i1)/L - vanishing*(i1 - own*i1);
  if lossy or magnetizing then
    der(i2) = own*(v2 - e - R*i2)/L - vanishing*(i2 - own*i2);
  else
    i2 = -i1;
  end if;
  if lossy and magnetizing then
    der(im) = system.omegaNominal*B*own*e - vanishing*(im - own*im);
    e = (i1 + i2 - im)/G;
  elseif lossy then
    im = zeros(3);
    e = (i1 + i2)/G;
  else // three inductors in star divide the voltage
    im = i1 + i2;
    e = (v1 + v2 - R*im)/(2 + (if magnetizing then X*B else 0));
  end if;
  annotation(
    defaultComponentName = "trafo1",
    Icon(graphics = {
      Line(points = {{-70, 0}, {-62, 0}}, color = {0, 90, 160}),
      Line(points = {{62, 0}, {70, 0}}, color = {0, 90, 160}),
      Ellipse(extent = {{-62, -40}, {18, 40}}, lineColor = {0, 90, 160}),
      Ellipse(extent = {{-18, -40}, {62, 40}}, lineColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>The positive and the negative sequence pass through the T model of the balanced
<a href=\"modelica://Microgrid.Components.Transformer\">Transformer</a>. The one lags by <code>shift</code>, and the other
leads by it. With n the ratio, the zero sequence obeys</p>
<pre>
Z0 iZero = v0_from/n - v0_to
Z0 = vk0 voltage_to^2/rating + 3 Zn_from/n^2 + 3 Zn_to
</pre>
<p>A delta short-circuits its side, and lets no zero sequence into its bus. A star that is not earthed leaves no path at all:
the core's own, through the tank of a three-limb transformer, is left out. With one phase or two, each has a transformer
of its own to earth, as a voltage regulator has.</p>
</html>"));
end Transformer;
