"""Discovery, selection and simulation for ECG signals."""

BLOCKS = {
    "beat-motifs": "cardiomotif_train.ecg.motifs:BeatMotifs",
    "ecg-rhythm": "cardiomotif_train.ecg.statistics:EcgRhythm",
    "ecg-waves": "cardiomotif_train.ecg.statistics:EcgWaves",
    "profile-motifs": "cardiomotif_train.ecg.profile_motifs:ProfileMotifs",
    "wavelets": "cardiomotif_train.ecg.wavelets:Wavelets",
}
