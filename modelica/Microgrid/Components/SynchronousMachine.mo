within Microgrid.Components;
model SynchronousMachine "Synchronous generator with a governor and an exciter; by default a diesel set"
  extends Interfaces.GridForming(delta(fixed = not system.steadyStart,
    stateSelect = if system.steadyStart then StateSelect.prefer else StateSelect.always)); // omc warns if it must solve for "always"
  extends Interfaces.TwoFidelities;
  extends Icons.Machine;
  import Microgrid.Functions.{length, rotate};
  import Microgrid.Interfaces.{Rotor, Shaft};
  parameter Units.ApparentPower rating(min = 1e-3) = 1e6 "Rated power, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.Power P0 = 0 "Active power at nominal speed"
    annotation(Dialog(group = "Dispatch"));
  parameter Units.Voltage V0(min = 0) = voltage "Terminal voltage at Q0, line-to-line rms"
    annotation(Dialog(group = "Dispatch"));
  parameter Units.ReactivePower Q0 = 0 "Reactive power at the voltage V0"
    annotation(Dialog(group = "Dispatch"));
  parameter Units.PerUnit Xc(min = 0) = 0 "Reactive droop: the fall of the voltage at rated reactive power"
    annotation(Dialog(group = "Dispatch"));
  parameter Boolean slack = false "Start at nominal speed with whatever power that takes, instead of on the droop through P0"
    annotation(Dialog(group = "Dispatch"));
  parameter Boolean holdsVoltage = true "Start at V0; otherwise at Q0, with whatever voltage that takes"
    annotation(Dialog(group = "Dispatch"));
  parameter Rotor rotor = Rotor.salient "Form of the rotor"
    annotation(Evaluate = true, Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit Xd(min = 1e-6) = 1.56 "Synchronous reactance, d"
    annotation(Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit Xq(min = 1e-6) = 1.06 "Synchronous reactance, q"
    annotation(Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit Xd1(min = 1e-6) = 0.296 "Transient reactance Xd'"
    annotation(Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit Xq1(min = 1e-6) = if rotor == Rotor.round then 0.55 else Xq "Transient reactance Xq' of a round rotor"
    annotation(Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit Xd2(min = 1e-6) = 0.177 "Subtransient reactance Xd''"
    annotation(Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit Xq2(min = 1e-6) = Xd2 "Subtransient reactance Xq''"
    annotation(Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit Xl(min = 0) = 0.052 "Leakage reactance of the stator"
    annotation(Dialog(group = "Reactances, unsaturated"));
  parameter Units.PerUnit S10(min = 0) = 0.12 "Saturation at rated voltage"
    annotation(Dialog(group = "Saturation"));
  parameter Units.PerUnit S12(min = 0) = 0.4 "Saturation at 1.2 times rated voltage"
    annotation(Dialog(group = "Saturation"));
  parameter Units.Time Td1sc(min = 0) = 0 "Short-circuit time constant Td', instead of Td1"
    annotation(__Microgrid_sizing = true, Dialog(group = "From a data sheet"));
  parameter Units.Time Td2sc(min = 0) = 0 "Short-circuit time constant Td'', instead of Td2"
    annotation(__Microgrid_sizing = true, Dialog(group = "From a data sheet"));
  parameter Units.Time Tq1sc(min = 0) = 0 "Short-circuit time constant Tq', instead of Tq1"
    annotation(__Microgrid_sizing = true, Dialog(group = "From a data sheet"));
  parameter Units.Time Tq2sc(min = 0) = 0 "Short-circuit time constant Tq'', instead of Tq2"
    annotation(__Microgrid_sizing = true, Dialog(group = "From a data sheet"));
  parameter Units.Time Ta(min = 0) = 0 "Armature time constant, instead of Ra"
    annotation(__Microgrid_sizing = true, Dialog(group = "From a data sheet"));
  parameter Real J(unit = "kg.m2", min = 0) = 0 "Moment of inertia, with the engine's, instead of H"
    annotation(__Microgrid_sizing = true, Dialog(group = "From a data sheet"));
  parameter Units.PerUnit poles(min = 2) = 4 "Number of poles, which goes with J"
    annotation(__Microgrid_sizing = true, Dialog(group = "From a data sheet"));
  parameter Units.Time Td1(min = 1e-6) = if Td1sc > 0 then Td1sc*Xd/Xd1 else 3.7 "Open-circuit time constant Td0'"
    annotation(Dialog(group = "Time constants"));
  parameter Units.Time Td2(min = 1e-6) = if Td2sc > 0 then Td2sc*Xd1/Xd2 else 0.05 "Open-circuit time constant Td0''"
    annotation(Dialog(group = "Time constants"));
  parameter Units.Time Tq1(min = 1e-6) = if Tq1sc > 0 then Tq1sc*Xq/Xq1 else 0.4 "Open-circuit time constant Tq0' of a round rotor"
    annotation(Dialog(group = "Time constants"));
  parameter Units.Time Tq2(min = 1e-6) = if Tq2sc > 0 then Tq2sc*Xq1/Xq2 else 0.05 "Open-circuit time constant Tq0''"
    annotation(Dialog(group = "Time constants"));
  parameter Units.PerUnit Ra(min = 0) = if Ta > 0 then 2/((1/Xd2 + 1/Xq2)*system.omegaNominal*Ta) else 0.0036 "Resistance of the stator"
    annotation(Dialog(group = "Time constants"));
  parameter Units.Time H(min = 1e-6) = if J > 0 then 2*J*(system.omegaNominal/poles)^2/rating else 1.07 "Inertia constant, with the engine's"
    annotation(Dialog(group = "Shaft"));
  parameter Units.PerUnit D(min = 0) = 0 "Power lost for each unit of speed above nominal"
    annotation(Dialog(group = "Shaft"));
  parameter Shaft shaft = Shaft.power "How the mechanical power drives the shaft. ANDES takes it as a torque"
    annotation(Dialog(group = "Conventions"));
  parameter Boolean statorSpeed = true "At rms, the induced voltage goes with the speed, as it does at emt. In PSS/E it does not"
    annotation(Dialog(group = "Conventions"));
  parameter Units.Time clearing(min = 0, max = 1) = if rms then 0 else 0.5/system.frequency "Time in which its current dies away when a run disconnects it"
    annotation(__Microgrid_clearing = true, Dialog(group = "Opening"));
  input Units.AngularVelocity dw(nominal = 1) = 0 "Added to the governor's speed reference, as by a secondary control"
    annotation(Dialog(group = "Signals"));
  input Units.Voltage dV = 0 "Added to the exciter's reference, as by a secondary control"
    annotation(Dialog(group = "Signals"));
  input Units.PerUnit Ptrim = 0 "Added to P0 in the governor's reference"
    annotation(__Microgrid_trim = "powerError", __Microgrid_dispatch = true, Dialog(group = "Trims"));
  input Units.PerUnit Vtrim = exciter.idleError "Added to V0 in the exciter's reference"
    annotation(__Microgrid_trim = "voltageError", __Microgrid_dispatch = true, Dialog(group = "Trims"));
  output Units.Voltage Vt = length(v, voltage) "Voltage at the port, line-to-line rms";
  output Units.PerUnit powerError "Zero where the active power is as dispatched" annotation(HideResult = true);
  output Units.PerUnit voltageError "Zero where the voltage, or the reactive power, is as dispatched" annotation(HideResult = true);
  Units.PerUnit slip(start = 0, fixed = not system.steadyStart, nominal = 0.01) "Speed above nominal";
  Units.PerUnit speed = 1 + slip "Speed of the rotor";
  Units.PerUnit Eq1(start = 1, fixed = not system.steadyStart) "Transient voltage Eq'";
  Units.PerUnit Ed1(start = 0, fixed = rotor == Rotor.round and not system.steadyStart) "Transient voltage Ed'";
  Units.PerUnit kd(start = 1, fixed = not system.steadyStart) "Flux of the damper, d";
  Units.PerUnit kq(start = 0, fixed = not system.steadyStart) "Flux of the damper, q";
  Units.PerUnit id(start = 0, fixed = not (rms or system.steadyStart)) "Current delivered, d";
  Units.PerUnit iq(start = 0, fixed = not (rms or system.steadyStart)) "Current delivered, q";
  Units.PerUnit Efd = exciter.Efd "Field voltage";
  Units.PerUnit Ifd "Field current";
  Units.PerUnit Pm = governor.Pm "Mechanical power";
  Units.PerUnit Te = psid*iq - psiq*id "Electrical torque";
  replaceable Governors.DEGOV1 governor
    constrainedby Interfaces.Governor(Pref = P0/rating + Ptrim, speed = speed, speedError = speedError, Pe = p/rating) "Engine and governor"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-70, -20}, {-30, 20}})));
  replaceable Exciters.AC1A exciter
    constrainedby Interfaces.Exciter(final idleField = if S12 > 0 then 1 + S10 else 1, Vref = (V0 + dV)/voltage + Vtrim,
      Vc = Vt/voltage + Xc*(q - Q0)/rating, Ifd = Ifd) "Exciter and voltage regulator"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{30, -20}, {70, 20}})));
protected
  constant Units.PerUnit sharing = 1e-7 "A droop in the dispatch alone, by which machines that hold one voltage or one speed share the load";
  Units.PerUnit speedError = slip - dw/system.omegaNominal - (if governor.isochronous then sharing*Ptrim else 0) "Speed above its reference";
  final parameter Units.PerUnit ad = (Xd2 - Xl)/max(Xd1 - Xl, 1e-12);
  final parameter Units.PerUnit aq = (Xq2 - Xl)/max(Xq1 - Xl, 1e-12);
  Units.PerUnit own[2] = rotate(v, -delta)/voltage "Voltage, along the q axis and ahead of it";
  Units.PerUnit vd = -own[2];
  Units.PerUnit vq = own[1];
  Units.PerUnit Eq2 = ad*Eq1 + (1 - ad)*kd "Subtransient voltage Eq''";
  Units.PerUnit Ed2 = aq*Ed1 + (1 - aq)*kq "Subtransient voltage Ed''";
  Units.PerUnit psid = Eq2 - Xd2*id "Flux of the stator, d";
  Units.PerUnit psiq = -Ed2 - Xq2*iq "Flux of the stator, q";
  Units.PerUnit fd = Eq1 - kd - (Xd1 - Xl)*id "Drives the damper, d";
  Units.PerUnit fq = Ed1 - kq + (Xq1 - Xl)*iq "Drives the damper, q";
  Units.PerUnit flux = if rotor == Rotor.round then length({Ed2, Eq2}, 1) else Eq1 "The flux that saturates";
  Units.PerUnit turning = max(speed, 0.01) "The speed, kept away from zero";
  Units.PerUnit induction = if statorSpeed then turning else 1 "Induced voltage for each unit of flux, at rms";
  Blocks.Saturation iron(final x1 = 1, final S1 = S10, final x2 = 1.2, final S2 = S12, u = flux)
    annotation(Placement(transformation(extent = {{-15, -75}, {15, -45}})));
equation
  assert(Xl < Xd2 and Xd2 <= Xd1 and Xd1 <= Xd, "the reactances must rise: Xl < Xd2 <= Xd1 <= Xd");
  assert(Xl < Xq2 and Xq2 <= Xq1 and Xq1 <= Xq, "the reactances must rise: Xl < Xq2 <= Xq1 <= Xq");
  assert(rotor == Rotor.round or Xq1 >= Xq, "a salient rotor has no Xq1 below Xq. Leave that out, or choose a round rotor");

  Td1*der(Eq1) = Efd - Ifd;
  Td2*der(kd) = fd;
  Tq2*der(kq) = fq;
  Ifd = Eq1 + (Xd - Xd1)*(id + (1 - ad)*fd/max(Xd1 - Xl, 1e-12)) + (if rotor == Rotor.round then Eq2*iron.y/flux else iron.y);
  if rotor == Rotor.round then
    Tq1*der(Ed1) = -Ed1 + (Xq - Xq1)*(iq - (1 - aq)*fq/max(Xq1 - Xl, 1e-12)) - Ed2*iron.y/flux*(Xq - Xl)/max(Xd - Xl, 1e-12);
  else
    Ed1 = 0;
  end if;

  if rms then
    id = (Ra*(induction*Ed2 - vd) + induction*Xq2*(induction*Eq2 - vq))/(Ra^2 + induction^2*Xd2*Xq2);
    iq = (Ra*(induction*Eq2 - vq) - induction*Xd2*(induction*Ed2 - vd))/(Ra^2 + induction^2*Xd2*Xq2);
  else
    ad*der(Eq1) + (1 - ad)*der(kd) - Xd2*der(id) = system.omegaNominal*(vd + Ra*id + speed*psiq);
    -(if rotor == Rotor.round then aq*der(Ed1) else 0) - (1 - aq)*der(kq) - Xq2*der(iq) = system.omegaNominal*(vq + Ra*iq - speed*psid);
  end if;
  i = -rotate({iq, -id}, delta)*rating/voltage;

  2*H*der(slip) = (Pm - D*slip)/(if shaft == Shaft.power then turning else 1) - Te;
  w = system.omegaNominal*speed;

  powerError = if governor.isochronous then (if slack then Ptrim else Ptrim + (p - P0)/rating)
    elseif slack then speedError else Ptrim + p/rating - governor.loading;
  voltageError = if holdsVoltage then exciter.Vc + sharing*(q - Q0)/rating - (V0 + dV)/voltage else (q - Q0)/rating;
initial equation
  if system.steadyStart then
    w - system.omega = -Constants.angleLeak*delta;
    der({slip, Eq1, kd, kq}) = zeros(4);
    if rotor == Rotor.round then
      der(Ed1) = 0;
    end if;
    if not rms then
      der({id, iq}) = zeros(2);
    end if;
  end if;
  annotation(
    defaultComponentName = "gen1",
    Icon(graphics = {Text(extent = {{-50, -60}, {50, 30}}, textString = "G", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>A field winding, one damper in the d axis, and one or two circuits in the q axis. All is in per unit of the rating and the
rated voltage, wb is the nominal speed, and <code>delta</code> is the angle of the q axis.</p>
<pre>
vd + j vq = j exp(-j delta) v/voltage
ad = (Xd2 - Xl)/(Xd1 - Xl)                   aq = (Xq2 - Xl)/(Xq1 - Xl)
Eq2 = ad Eq1 + (1 - ad) kd                   Ed2 = aq Ed1 + (1 - aq) kq
psid = Eq2 - Xd2 id                          psiq = -Ed2 - Xq2 iq
Td2 d(kd)/dt = fd = Eq1 - kd - (Xd1 - Xl) id
Tq2 d(kq)/dt = fq = Ed1 - kq + (Xq1 - Xl) iq
Ifd = Eq1 + (Xd - Xd1) (id + (1 - ad) fd/(Xd1 - Xl)) + sd
Td1 d(Eq1)/dt = Efd - Ifd
Tq1 d(Ed1)/dt = -Ed1 + (Xq - Xq1) (iq - (1 - aq) fq/(Xq1 - Xl)) - sq
2 H d(speed)/dt = (Pm - D (speed - 1))/speed - (psid iq - psiq id)

emt:  d(psid)/dt = wb (vd + Ra id + speed psiq)    d(psiq)/dt = wb (vq + Ra iq - speed psid)
rms:  the same, with both rates at zero

salient:  Ed1 = 0,  sd = sat(Eq1)
round:    E = |Ed2 + j Eq2|,  sd = Eq2 sat(E)/E,  sq = Ed2 (sat(E)/E) (Xq - Xl)/(Xd - Xl)
</pre>
<p>sat is the <a href=\"modelica://Microgrid.Blocks.Saturation\">parabola</a> through S10 and S12. At rms and with <code>statorSpeed = false</code>, these
are PSS/E's GENSAL and GENROU; a salient rotor with five equal reactances is GENCLS. Short-circuit time constants are converted
by the classical approximations, such as Td1 = Td1sc Xd/Xd1.</p>
<p>pyharness finds the two trims, so that in a steady state</p>
<pre>
p  = P0 - rating (speed - 1)/R        or, with slack, speed = 1
Vt = V0 - voltage Xc (q - Q0)/rating  or, without holdsVoltage, q = Q0
</pre>
<p>Here R is the governor's droop. Isochronous sets share what exceeds their P0 by their ratings, and so do machines without
Xc at one bus with their reactive power. A run holds the trims, so a change of P0 or V0 moves the references.
In a system drawn in Modelica they keep the values that they are given, and the machine then misses P0 by its losses, and V0 by its regulator's error.</p>
<p>The defaults are those of a 100 kVA set in <a href=\"modelica://Microgrid.UsersGuide.References\">OpenIPSL</a>, taken as salient. They work at any
rating, but are no maker's data for it.</p>
</html>"));
end SynchronousMachine;
