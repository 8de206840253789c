within Microgrid.Interfaces;
partial model Filter "Slot: the circuit between the bridge and the coupling inductor"
  extends Rated;
  parameter Units.Inductance Lf(min = 1e-12) = 1.35e-3*impedanceScale/frequencyScale "Filter inductance, per phase";
  parameter Units.Capacitance Cf(min = 1e-15) = 50e-6/(impedanceScale*frequencyScale) "Filter capacitance, per phase in star";
  RealInput w(unit = "rad/s") "Speed of the inverter's frame";
  RealInput vi[2](each unit = "V") "Bridge voltage";
  RealInput io[2](each unit = "A") "Output current";
  RealOutput il[2](each unit = "A") "Bridge current";
  RealOutput vo[2](each unit = "V") "Capacitor voltage";
end Filter;
