# Levels in cm-1 above the lowest one, from Zhang, Xiao and Liu, arXiv:2201.10783. The paper's
# standard deviations are in parentheses. A row's values follow the order of its system's levels.

# As the paper quotes them; from B on, from the NIST Atomic Spectra Database.
experiment:
  F: {2P1/2: 404}
  Cl: {2P1/2: 882}
  Br: {2P1/2: 3685}
  I: {2P1/2: 7603}
  Pb: {3P1: 7819, 3P2: 10650, 1D2: 21458, 1S0: 29467}
  Bi: {2D3/2: 11419, 2D5/2: 15438, 2P1/2: 21661, 2P3/2: 33165}
  "NO": {2Pi 3/2: 120}
  PO: {2Pi 3/2: 224}
  AsO: {2Pi 3/2: 1026}
  SbO: {2Pi 3/2: 2272}
  BiO: {2Pi 3/2: 7089}
  CF: {2Pi 3/2: 77}
  SiF: {2Pi 3/2: 156}
  GeF: {2Pi 3/2: 934}
  SnF: {2Pi 3/2: 2317}
  PbF: {2Pi 3/2: 8264}
  B: {2P3/2: 15.287}
  Al: {2P3/2: 112.061}
  In: {2P3/2: 2212.599}
  Tl: {2P3/2: 7792.7}
  O: {3P1: 158.265, 3P0: 226.977, 1D2: 15867.862, 1S0: 33792.583}
  S: {3P1: 396.055, 3P0: 573.640, 1D2: 9238.609, 1S0: 22179.954}
  Sn: {3P1: 1691.806, 3P2: 3427.673, 1D2: 8612.955, 1S0: 17162.499}
  Te: {3P0: 4706.495, 3P1: 4750.712, 1D2: 10557.877, 1S0: 23198.392}

tables:
  Halogen atoms:
    F_5e3o: {soici: [405], iciso: [405]}
    F_7e8o: {soici: [401], iciso: [401]}
    F_7e87o: {soici: [398(1)], iciso: [398]}
    Cl_5e3o: {soici: [829], iciso: [829]}
    Cl_7e8o: {soici: [837], iciso: [835]}
    Cl_7e95o: {soici: [807(3)], iciso: [805]}
    Cl_13e16o: {soici: [888], iciso: [887]}
    Cl_13e98o: {soici: [871(3)], iciso: [869]}
    Br_5e3o: {soici: [3429], iciso: [3429]}
    Br_7e8o: {soici: [3479], iciso: [3434]}
    Br_7e95o: {soici: [3378(1)], iciso: [3298]}
    Br_17e18o: {soici: [3792], iciso: [3708]}
    # From the table of the Cmin ladder, whose energies give it. Two other tables print 3745.
    Br_17e100o: {soici: [3735(58)], iciso: [3643]}
    Br_23e103o: {soici: [3642(85)], iciso: [3582]}
    I_5e3o: {soici: [7024], iciso: [7024]}
    I_7e8o: {soici: [7138], iciso: [6938]}
    I_7e116o: {soici: [7144(1)], iciso: [6670]}
    I_17e18o: {soici: [7135], iciso: [7137]}
    I_17e121o: {soici: [7416(38)], iciso: [7047]}
    I_23e124o: {soici: [7236(36)], iciso: [7143]}
  Iodine with decontracted p functions:
    I_17e_p: {soici: [8035]}
    I_23e_p: {soici: [7827]}
    I_17e_p_vsd: {soici: [7336]}
    I_23e_p_vsd: {soici: [7200]}
  Lead and bismuth:
    Pb_14e18o: {soici: [6845(3), 10606(2), 21302(2), 31877(2)]}
    Pb_20e21o_from14e: {soici: [6322(4), 10012(4), 20266(4), 30776(3)]}
    Pb_14e144o: {soici: [8838(38), 11704(40), 23480(31), 31557(27)]}
    Pb_20e147o_from14e: {soici: [7937(5), 10826(15), 20961(8), 28711(39)]}
    Pb_20e21o: {soici: [6510(4), 10170(4), 20456(4), 30647(4)]}
    Pb_20e30o: {soici: [6437(4), 10040(4), 20105(4), 29610(3)]}
    Pb_20e39o: {soici: [6027(6), 9443(5), 19008(4), 27824(3)]}
    Pb_20e48o: {soici: [6476(3), 9905(3), 19786(5), 28393(9)]}
    Pb_20e147o: {soici: [8007(19), 10825(13), 21252(13), 29019(13)]}
    Bi_21e21o: {soici: [11997(2), 16344(2), 23920(2), 32114(2)]}
    Bi_21e133o: {soici: [11121(35), 15293(47), 21382(46), 33149(45)]}
  Molecules in the minimal space:
    NO_1e2o: {soici: [125]}
    PO_1e2o: {soici: [239]}
    AsO_1e2o: {soici: [1234]}
    SbO_1e2o: {soici: [2614]}
    BiO_1e2o: {soici: [8655]}
    CF_1e2o: {soici: [64]}
    SiF_1e2o: {soici: [135]}
    GeF_1e2o: {soici: [976]}
    SnF_1e2o: {soici: [2256]}
    PbF_1e2o: {soici: [7806]}
  Molecules in the iCAS spaces:
    NO_11e26o: {soici: [120], iciso: [119]}
    PO_19e30o: {soici: [230], iciso: [232]}
    AsO_21e31o: {soici: [958], iciso: [954]}
    SbO_21e31o: {soici: [2326], iciso: [2305]}
    BiO_21e31o: {soici: [7542], iciso: [7167]}
    CF_11e26o: {soici: [75], iciso: [75]}
    SiF_19e30o: {soici: [166], iciso: [166]}
    GeF_21e31o: {soici: [887], iciso: [882]}
    SnF_21e31o: {soici: [2300], iciso: [2212]}
    PbF_21e31o: {soici: [8586], iciso: [7561]}
  Atoms by one rule:
    B: {}
    Al: {}
    In: {}
    Tl: {}
    Sn: {}
    Pb: {}
    Bi: {}
    O: {}
    S: {}
    Te: {}
    F: {}
    Cl: {}
    Br: {}
    I: {}
  Molecules by one rule:
    "NO": {}
    PO: {}
    AsO: {}
    SbO: {}
    BiO: {}
    CF: {}
    SiF: {}
    GeF: {}
    SnF: {}
    PbF: {}

# The paper's SOiCI ladders. For each Cmin: ENPT2 and the total energy of 2P3/2 in Eh, and the
# splitting in cm-1.
steps:
  F_7e87o:
    1.0e-4: [-0.00483, -99.74368, 399]
    7.0e-5: [-0.00395, -99.74368, 399]
    5.0e-5: [-0.00325, -99.74369, 399]
    3.0e-5: [-0.00232, -99.74371, 399]
    1.5e-5: [-0.00137, -99.74373, 398]
  Cl_13e98o:
    1.0e-4: [-0.01693, -461.23207, 870]
    7.0e-5: [-0.01369, -461.23266, 871]
    5.0e-5: [-0.01120, -461.23310, 871]
    3.0e-5: [-0.00824, -461.23362, 871]
    1.5e-5: [-0.00555, -461.23410, 871]
  Br_17e100o:
    1.0e-4: [-0.02129, -2604.75709, 3720]
    7.0e-5: [-0.01762, -2604.75772, 3726]
    5.0e-5: [-0.01503, -2604.75815, 3728]
    3.0e-5: [-0.01189, -2604.75889, 3729]
    1.5e-5: [-0.00839, -2604.75997, 3729]
  I_17e121o:
    1.0e-4: [-0.06044, -7113.31055, 7455]
    7.0e-5: [-0.05462, -7113.31105, 7451]
    5.0e-5: [-0.04903, -7113.31146, 7448]
    3.0e-5: [-0.04008, -7113.31185, 7441]
    1.5e-5: [-0.02883, -7113.31237, 7434]

# Rows whose decks have a setting that the paper does not give, chosen with their results known.
hindsight: [Br_7e8o, Br_7e95o, Br_17e18o, Br_17e100o, Br_23e103o,
  Pb_14e18o, Pb_20e21o_from14e, Pb_14e144o, Pb_20e147o_from14e, Bi_21e21o, Bi_21e133o]
