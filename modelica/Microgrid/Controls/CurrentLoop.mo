within Microgrid.Controls;
model CurrentLoop "PI control of the bridge current, with decoupling"
  extends Interfaces.Rated;
  import Microgrid.Functions.j;
  parameter Real Kpc(unit = "V/A", min = 0) = 10.5*impedanceScale "Proportional gain of the current loop";
  parameter Real Kic(unit = "V/(A.s)", min = 1e-12) = 16000*impedanceScale*frequencyScale "Integral gain of the current loop";
  parameter Units.Inductance Lf(min = 0) = 1.35e-3*impedanceScale/frequencyScale "Filter inductance, for decoupling";
  Interfaces.RealInput ilRef[2](each unit = "A") "Reference of the bridge current";
  Interfaces.RealInput il[2](each unit = "A") "Bridge current";
  Interfaces.RealOutput vi[2](each unit = "V") "Bridge voltage";
  Real gammad(unit = "A.s", start = voltage/Kic, fixed = true, nominal = voltage/Kic) "Integral of the current error, d";
  Real gammaq(unit = "A.s", start = 0, fixed = true, nominal = voltage/Kic) "Integral of the current error, q";
equation
  der({gammad, gammaq}) = ilRef - il;
  vi = system.omegaNominal*Lf*j(il) + Kpc*(ilRef - il) + Kic*{gammad, gammaq};
end CurrentLoop;
