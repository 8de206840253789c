within Microgrid.Components;
model InductionMotor "Induction motor with one cage, and the torque law of its load"
  extends Interfaces.OnePort;
  extends Interfaces.TwoFidelities;
  extends Icons.Machine;
  import Microgrid.Functions.{divide, j};
  parameter Units.ApparentPower rating(min = 1e-3) = 160e3 "Rated apparent power at the terminals, three-phase"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.PerUnit Rs(min = 0) = 0.01379 "Resistance of the stator"
    annotation(Dialog(group = "Circuit"));
  parameter Units.PerUnit Rr(min = 1e-9) = 0.007728 "Resistance of the rotor"
    annotation(Dialog(group = "Circuit"));
  parameter Units.PerUnit Xls(min = 1e-6) = 0.04775 "Leakage reactance of the stator"
    annotation(Dialog(group = "Circuit"));
  parameter Units.PerUnit Xlr(min = 0) = 0.04775 "Leakage reactance of the rotor"
    annotation(Dialog(group = "Circuit"));
  parameter Units.PerUnit Xm(min = 1e-6) = 2.416 "Magnetizing reactance"
    annotation(Dialog(group = "Circuit"));
  parameter Real J(unit = "kg.m2", min = 0) = 0 "Moment of inertia, with the load's, instead of H"
    annotation(__Microgrid_sizing = true, Dialog(group = "Shaft"));
  parameter Units.PerUnit poles(min = 2) = 4 "Number of poles, which goes with J"
    annotation(__Microgrid_sizing = true, Dialog(group = "Shaft"));
  parameter Units.Time H(min = 1e-6) = if J > 0 then 2*J*(system.omegaNominal/poles)^2/rating else 0.2236 "Inertia constant, with the load's"
    annotation(Dialog(group = "Shaft"));
  parameter Units.PerUnit T0 = 0.8 "Torque of the load, where A + B + C = 1, at synchronous speed"
    annotation(Dialog(group = "Load"));
  parameter Units.PerUnit B = 0 "Share that goes with the speed"
    annotation(Dialog(group = "Load"));
  parameter Units.PerUnit C = 0 "Share that is constant, as a conveyor's"
    annotation(Dialog(group = "Load"));
  parameter Units.PerUnit A = 1 - B - C "Share that goes with the square of the speed, as a fan's"
    annotation(Dialog(group = "Load"));
  parameter Units.Time clearing(min = 0, max = 1) = if rms then 0 else 0.5/system.frequency "Time in which its current dies away when a run disconnects it"
    annotation(__Microgrid_clearing = true, Dialog(group = "Opening"));
  Units.AngularVelocity w(start = if system.steadyStart then system.omegaNominal else 0, fixed = not system.steadyStart,
    nominal = 0.1*system.omegaNominal) "Electrical speed of the rotor"
    annotation(__Microgrid_coasting = true);
  Units.PerUnit speed = w/system.omegaNominal "Speed of the rotor";
  Units.PerUnit psirD(start = 0, fixed = not system.steadyStart) "Flux of the rotor, d";
  Units.PerUnit psirQ(start = if system.steadyStart then -1 else 0, fixed = not system.steadyStart) "Flux of the rotor, q";
  Units.PerUnit isD(start = 0, fixed = not (rms or system.steadyStart)) "Current of the stator, d";
  Units.PerUnit isQ(start = 0, fixed = not (rms or system.steadyStart)) "Current of the stator, q";
  Units.PerUnit Te = Xm/Xr*(psirD*isQ - psirQ*isD) "Electrical torque";
  Units.PerUnit Tload = T0*(A*speed*max(speed, -speed) + B*speed + C*tanh(speed/creep)) "Torque of the load";
protected
  constant Units.PerUnit creep = 0.005 "Below this speed a constant torque fades, so that it cannot turn the motor backwards";
  final parameter Units.PerUnit Xr = Xlr + Xm "Reactance of the rotor";
  final parameter Units.PerUnit X1 = Xls + Xm - Xm^2/Xr "Transient reactance";
  Units.PerUnit psir[2] = {psirD, psirQ};
  Units.PerUnit current[2] = {isD, isQ};
equation
  der({psirD, psirQ}) = -system.omegaNominal*Rr/Xr*(psir - Xm*current) - (system.omega - w)*j(psir);
  if rms then
    {isD, isQ} = divide(v/voltage - Xm/Xr*j(psir), Rs, X1);
  else
    X1*der({isD, isQ}) + Xm/Xr*der({psirD, psirQ}) = system.omegaNominal*(v/voltage - Rs*current) - system.omega*j(X1*current + Xm/Xr*psir);
  end if;
  i = current*rating/voltage;
  2*H*der(w) = system.omegaNominal*(Te - Tload);
initial equation
  if system.steadyStart then
    der({w, psirD, psirQ}) = zeros(3);
    if not rms then
      der({isD, isQ}) = zeros(2);
    end if;
  end if;
  annotation(
    defaultComponentName = "motor1",
    Icon(graphics = {Text(extent = {{-50, -60}, {50, 30}}, textString = "M", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>In per unit of the rating and the rated voltage, in the common frame, and with wb for the nominal speed:</p>
<pre>
Xr = Xlr + Xm,  X1 = Xls + Xm - Xm^2/Xr,  psis = X1 is + (Xm/Xr) psir
d(psir)/dt = -wb (Rr/Xr) (psir - Xm is) - j (system.omega - w) psir
2 H d(speed)/dt = Im(conj(psis) is) - T0 (A speed^2 + B speed + C)

emt:  d(psis)/dt = wb (v - Rs is) - j system.omega psis
rms:  0 = v - Rs is - j psis
</pre>
<p>It starts at rest and without flux, so connecting it is a start direct on line. At rms it does so without its ripple of
torque, and about a tenth sooner. When it loses its supply, pyharness lets it run down.</p>
<p>The defaults are those of a four-pole motor of 150 kW and 160 kVA in the <a href=\"modelica://Microgrid.UsersGuide.References\">Buildings library</a>.
It starts at 9.6 times its rated current. One cage cannot fit both running and starting: for a start, choose the leakages for
the starting current, which is about 1/(Xls + Xlr), and Rr for the starting torque, which is about Rr/(Xls + Xlr)^2.</p>
</html>"));
end InductionMotor;
